import { readOptional } from './files';

/** The value of each `NAME=VALUE` on the kernel's command line. */
export function kernelParameters(name: string, line = readOptional('/proc/cmdline') ?? ''): string[] {
  const words = (line.match(/(?:[^\s"]|"[^"]*"?)+/g) ?? []).map((word) => word.replaceAll('"', ''));
  return words.filter((word) => word.startsWith(`${name}=`)).map((word) => word.slice(name.length + 1));
}

/** The last of them. */
export function kernelParameter(name: string, line?: string): string | undefined {
  return kernelParameters(name, line).at(-1) || undefined;
}
