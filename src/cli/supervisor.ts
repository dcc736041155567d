import { runSupervisor } from '../supervisor/main';
import { tolerant } from '../system/files';
import { chooseRoot } from '../system/root';

export function main(): Promise<never> {
  const root = chooseRoot(process.env);
  // By this, the project's folder can be found after a move.
  if (root.project) tolerant(() => process.chdir(root.home));
  runSupervisor(root);
  return new Promise(() => {});
}
