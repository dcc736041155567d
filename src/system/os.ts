/** node:os, loaded on first use. Node compiles it from source under our flags, and most commands never need it. */
// eslint-disable-next-line @typescript-eslint/no-require-imports
export const os = (): typeof import('node:os') => require('node:os') as typeof import('node:os');
