import { readOptional } from '../system/files';

/** The last `NAME=VALUE` on the kernel's command line. */
export function kernelParameter(name: string, line = readOptional('/proc/cmdline') ?? ''): string | undefined {
  const words = (line.match(/(?:[^\s"]|"[^"]*"?)+/g) ?? []).map((word) => word.replaceAll('"', ''));
  return words.findLast((word) => word.startsWith(`${name}=`))?.slice(name.length + 1) || undefined;
}
