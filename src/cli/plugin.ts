/** The process of one plugin. app/plugin-process.ts starts it, calls it and kills it. */
import { constants } from 'node:fs';
import { createRequire } from 'node:module';
import { Writable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { messageOf } from '../model/errors';
import { PLUGIN_FD, type Answer, type HookEvent } from '../model/hooks';
import { STDERR, STDOUT, writeAll } from '../system/descriptors';
import { MAIN_PROGRAM } from '../system/home';
import { native } from '../system/native';
import { Connection } from '../system/sockets';

type HookFunction = (event: HookEvent) => unknown;
type Module = { hook?: unknown; default?: { hook?: unknown } };

/** Node's own streams would throw once the reader has gone, and make a pipe that we share with the command non-blocking. */
function replaceStreams(): void {
  for (const [name, fd] of Object.entries({ stdout: STDOUT, stderr: STDERR })) {
    const value = new Writable({
      write(bytes: Buffer, _encoding, done) {
        writeAll(fd, bytes);
        done();
      },
    });
    Object.defineProperty(process, name, { value });
  }
  globalThis.console = new console.Console(process.stdout, process.stderr);
}

async function load(path: string): Promise<HookFunction> {
  // The bundle is compiled from a code cache, where `import()` does not work; import.js is loaded plainly.
  const importer = createRequire(MAIN_PROGRAM)('./import.js') as (url: string) => Promise<Module>;
  const module = await importer(pathToFileURL(path).href);
  const hook = module.hook ?? module.default?.hook ?? module.default;
  if (typeof hook !== 'function') throw new Error('it exports no function named hook');
  return hook as HookFunction;
}

async function call(hook: HookFunction, line: string): Promise<Answer> {
  const event = JSON.parse(line) as HookEvent;
  if (event.time) event.time = new Date(event.time);
  try {
    await hook(event);
    const set = Object.entries(event.env).filter(([, value]) => value !== undefined && value !== null);
    return { env: Object.fromEntries(set.map(([name, value]) => [name, String(value)])) };
  } catch (error) {
    return { failure: messageOf(error) };
  }
}

export async function main([path = '']: string[]): Promise<number> {
  native.setFlags(PLUGIN_FD, constants.O_NONBLOCK);
  // Opened first, so that the process stays though the module waits for nothing that can happen.
  const connection = new Connection(PLUGIN_FD);
  const send = (answer: Answer): void => connection.send([JSON.stringify(answer)]);
  const giveUp = (error: unknown): void => send({ fatal: messageOf(error) });
  process.removeAllListeners('uncaughtException').on('uncaughtException', giveUp);
  replaceStreams();
  try {
    const hook = await load(path);
    for await (const [line = ''] of connection) send(await call(hook, line));
  } catch (error) {
    giveUp(error);
  }
  connection.close();
  return 0;
}
