import { runSupervisor } from '../supervisor/main';
import { chooseRoot } from '../system/root';

export function main(): Promise<never> {
  runSupervisor(chooseRoot(process.env));
  return new Promise(() => {});
}
