import * as followUps from '../app/follow-ups';
import { openWorkspace } from './command-line';
import type { Main } from './run-program';

export function followUpMain(name: keyof typeof followUps): Main {
  return (args) => {
    const { workspace, terminal } = openWorkspace({});
    workspace.isUnattended = true;
    return followUps[name](workspace, terminal, args);
  };
}
