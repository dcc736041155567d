import { checkNetwork, type NetworkCheck } from '../checks/network-probe';
import { systemClock } from '../system/clock';
import { STDOUT, writeAll } from '../system/descriptors';

/** Makes one network check for the supervisor, inside a service's namespaces. It prints a JSON list of the problems. */
export async function main(): Promise<number> {
  // A name look-up alone does not keep the process alive.
  const holdOpen = setInterval(() => {}, 60_000);
  const problem = await checkNetwork(systemClock, JSON.parse(process.env.UNITRC_CHECK ?? '') as NetworkCheck);
  clearInterval(holdOpen);
  writeAll(STDOUT, `${JSON.stringify(problem ? [problem] : [])}\n`);
  return 0;
}
