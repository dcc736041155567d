import type { Channel } from '../model/launch';
import { Reader, close, makePipe } from '../system/descriptors';

/** Gives `run` a channel for a process that it runs to its end, and keeps about `most` bytes of what that wrote there. */
export async function collecting<T>(run: (channel: Channel) => Promise<T>, most = Infinity): Promise<[T, Buffer]> {
  const [readingEnd, writingEnd] = makePipe();
  let output = Buffer.alloc(0);
  const reader = new Reader(readingEnd, (bytes) => {
    if (output.length < most) output = Buffer.concat([output, bytes]);
  });
  try {
    const result = await run({ kind: 'descriptor', fd: writingEnd });
    reader.drain();
    return [result, output];
  } finally {
    reader.close();
    close(writingEnd);
  }
}
