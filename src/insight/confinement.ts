import { sandboxReport, type SandboxReport } from '../report/sandbox';
import { DaemonNotes } from '../store/daemon-notes';
import type { Inspection } from './inspection';
import { refusedCallOf } from './refused-call';

/** What confined a service's last start, whatever its files say today. Only the root's owner can tell. */
export function sandboxOf({ workspace, journal }: Inspection, service: string): SandboxReport | null {
  const sandbox = journal && new DaemonNotes(workspace.root).of({ service }).sandbox;
  return sandbox ? sandboxReport(sandbox, refusedCallOf(sandbox, journal.eventsOf(service))) : null;
}
