/** What follows when a respawn makes up for a failed start. No command waits for it, so the supervisor ends the start. */
import { startScheduledBehind } from '../../control/follow-up';
import { supervisedDaemonOf } from '../../model/state';
import type { DaemonControl } from './daemon-control';
import type { Run } from './ending';

/** The services that wait for this one may start. */
export async function startedAfterAll({ context, runId: { service }, reports, file }: DaemonControl): Promise<void> {
  reports.record(() => context.records.services.markIfIdle(service, 'inactive', 'started', 'a respawn has succeeded'));
  await context.flushed();
  startScheduledBehind(context.root, context.store, service, (await file.readIfPresent())?.callerEnv ?? {});
}

/** A one-shot has succeeded at last. It stays started with no supervisor, and what it has left runs on. */
export async function doneAfterAll(control: DaemonControl, { ended }: Run): Promise<void> {
  const { context, reports, file, hooks, output } = control;
  if ((await file.readIfPresent())?.eachRun?.service.unit?.eachRun)
    await hooks?.after({ result: 'success', exit: await ended });
  await output.finish();
  await startedAfterAll(control);
  reports.record((daemons, service) => {
    const daemon = supervisedDaemonOf(context.store.get(service).daemons);
    if (daemon) daemons.forget(service, daemon);
  });
  await context.flushed();
  control.release(false);
}
