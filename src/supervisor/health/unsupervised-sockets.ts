import type { NotifyNote } from '../../store/daemon-notes';
import { takeOfferedDescriptor } from '../../system/passed-descriptors';
import { close } from '../../system/descriptors';
import { persistently } from '../../system/clock';
import type { SupervisorContext } from '../context';
import { Notifications } from './notifications';

/** Serves NOTIFY_SOCKET for daemons that are not supervised. The command hands one over when its daemon is ready. */
export class UnsupervisedSockets {
  private readonly addresses = new Set<string | undefined>();

  constructor(private readonly context: SupervisorContext) {}

  /** Takes the socket that a command offers at `path`. */
  async accept(service: string, note: NotifyNote, path: string): Promise<void> {
    const { context } = this;
    await persistently(context.clock, () => context.holder.resume());
    const fd = await takeOfferedDescriptor(path);
    if (fd === undefined) return;
    if (this.addresses.has(note.address)) return close(fd);
    this.serve(note, Notifications.keep(context, { service }, note, fd));
  }

  /** From an earlier supervisor. */
  resume(service: string): void {
    const note = this.context.notes.of({ service }).notify;
    if (!note?.processes || this.addresses.has(note.address)) return;
    const notifications = Notifications.takeOver(this.context, { service });
    if (notifications) this.serve(note, notifications);
  }

  private serve({ address, processes = [] }: NotifyNote, notifications: Notifications): void {
    this.addresses.add(address);
    notifications.listen(processes[0]?.pid ?? 0);
    void Promise.all(processes.flatMap((id) => this.context.adopt(id)?.ended ?? [])).then(() => {
      notifications.close();
      this.addresses.delete(address);
      this.context.workEnded();
    });
  }
}
