import { runSupervisor } from '../supervisor/main';
import { bestEffort } from '../system/files';
import { chooseRoot } from '../roots/choose';

export function main(): Promise<never> {
  const root = chooseRoot(process.env);
  // If the project's folder is moved, the supervisor's working directory shows where it went.
  if (root.project) bestEffort(() => process.chdir(root.home));
  runSupervisor(root);
  return new Promise(() => {});
}
