import { UserError, messageOf } from '../../model/errors';
import { PROTOCOL } from '../../model/version';
import { ownsState } from '../../store/ownership';
import { makeStateFolder } from '../../store/project-claim';
import { close } from '../../system/descriptors';
import { bestEffort, listFolder, makeFolder, removeFile } from '../../system/files';
import { inspect } from '../../system/processes';
import { acceptConnections, addressOf, listenAt, type Connection } from '../../system/sockets';
import { loadHelper } from '..';
import { HelperCall, type HelperHost } from './helper-call';

/** Answers one helper, from its opening to its exit status. */
export async function answerHelper(connection: Connection, host: HelperHost): Promise<void> {
  const [protocol, ...opening] = (await connection.receive()) ?? [];
  if (protocol === undefined) return;
  if (protocol !== PROTOCOL) {
    connection.send(['print', '2', 'this helper and the service manager are of different releases of unitrc\n']);
    connection.send(['exit', '1']);
    return connection.close();
  }
  const call = new HelperCall(opening, connection);
  let status: number;
  try {
    status = await (await loadHelper(call.name))(call, host);
  } catch (error) {
    status = error instanceof UserError ? error.exitStatus : 1;
    if (status !== 0) call.terminal.error(`${call.name}: ${messageOf(error)}`);
  }
  connection.send(['exit', String(status)]);
  connection.close();
}

/** The socket on which this command answers the helpers of the scripts that it runs. Opened on first use. */
export class RelayServer {
  private listening?: string;
  private readonly cleanUps: (() => unknown)[] = [];

  constructor(private readonly host: HelperHost) {}

  get address(): string {
    this.listening ??=
      (ownsState(this.host.workspace.root) && bestEffort(() => this.listenInRunFolder())) || this.listenAbstractly();
    return this.listening;
  }

  close(): void {
    for (const cleanUp of this.cleanUps.splice(0)) cleanUp();
  }

  private listenInRunFolder(): string {
    const { root } = this.host.workspace;
    const folder = `${root.secret}/sockets`;
    if (root.project?.isElsewhere) makeStateFolder(root);
    makeFolder(root.secret, 0o700);
    makeFolder(folder, 0o700);
    for (const pid of listFolder(folder))
      if (Number(pid) === process.pid || !inspect(Number(pid))) removeFile(`${folder}/${pid}`);
    const path = `${folder}/${process.pid}`;
    this.serve(listenAt(path));
    const { address, release } = addressOf(path);
    this.cleanUps.push(release, () => removeFile(path));
    return address;
  }

  /** For a run folder that is full, read-only or another user's. The peer's uid is checked either way. */
  private listenAbstractly(): string {
    const address = `@unitrc-${process.pid}-${Math.random().toString(36).slice(2)}`;
    this.serve(listenAt(address));
    return address;
  }

  private serve(fd: number): void {
    const watching = acceptConnections(fd, (connection) => void answerHelper(connection, this.host), true);
    this.cleanUps.push(watching.stop, () => close(fd));
  }
}
