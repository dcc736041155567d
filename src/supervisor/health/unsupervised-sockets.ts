import { Notifications, type NotificationContext } from './notifications';

/** Serves NOTIFY_SOCKET for daemons that are not supervised. The command hands one over when its daemon is ready. */
export class UnsupervisedSockets {
  private readonly addresses = new Set<string>();

  constructor(
    private readonly context: NotificationContext,
    private readonly closed: () => void,
  ) {}

  get isIdle(): boolean {
    return this.addresses.size === 0;
  }

  takeOver(service: string): void {
    const { context, addresses } = this;
    const { processes, launcher = '', address = '' } = context.notes.of(service).notify ?? {};
    const notifications = processes && !addresses.has(address) && Notifications.takeOver(context, service);
    if (!notifications) return;
    addresses.add(address);
    context.launchers.use(launcher);
    notifications.listen(processes[0]?.pid ?? 0);
    void Promise.all(processes.flatMap((id) => context.adopt(id)?.ended ?? [])).then(() => {
      notifications.close();
      addresses.delete(address);
      context.launchers.release(launcher);
      this.closed();
    });
  }
}
