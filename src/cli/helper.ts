import { constants } from 'node:fs';
import { Workspace } from '../catalog/workspace';
import { upgradeRoot } from '../control/upgrade';
import { answerHelper } from '../helpers/relay/server';
import { standaloneHost } from '../helpers/relay/standalone-host';
import { native } from '../system/native';
import { chooseRoot } from '../roots/choose';
import { Connection } from '../system/sockets';
import { terminalFor } from './command-line';

/** Answers a single helper, which started this process because no command was running to answer it. */
export async function main([descriptor]: string[]): Promise<number> {
  native.setFlags(Number(descriptor), constants.O_NONBLOCK);
  const [root, terminal] = [chooseRoot(process.env), terminalFor({})];
  upgradeRoot(root, terminal.warn);
  const host = standaloneHost(new Workspace(root), terminal);
  const connection = new Connection(Number(descriptor));
  await answerHelper(connection, host).finally(() => host.close());
  await connection.closed;
  return 0;
}
