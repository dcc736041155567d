/** seedrng: hands the kernel the random seed that the last boot saved, and saves a new one. */
import { createHash } from 'node:crypto';
import { constants, fsyncSync, readFileSync, readSync, renameSync, unlinkSync, writeSync } from 'node:fs';
import type { OptionTable } from '../formats/getopt';
import { UserError, messageOf } from '../model/errors';
import { bestEffort, exists, explained, makeFolder, withFile } from '../system/files';
import { addEntropy } from '../system/machine';
import { checked, native } from '../system/native';
import { COMMON_OPTIONS, optionsOf } from './common-options';
import type { Helper } from './relay/helper-call';

export const OPTIONS = {
  'seed-dir': { value: 'DIR', help: 'keep the seed here instead of in /var/lib/seedrng' },
  'skip-credit': { help: 'do not let the kernel count the seed as entropy' },
  ...COMMON_OPTIONS,
} satisfies OptionTable;

/** The names that OpenRC's and busybox's seedrng use. Only a seed drawn from a ready generator may be credited. */
const CREDITABLE = 'seed.credit';
const NOT_CREDITABLE = 'seed.no-credit';
const SEED_BYTES = 32;
const LONGEST_SEED = 512;

/** The file is gone from the disk before its bytes are used, so that a crash cannot make two boots use one seed. */
function takeSeed(path: string, folderFd: number): Buffer {
  return explained(`cannot use ${path}`, () => {
    const seed = readFileSync(path).subarray(0, LONGEST_SEED);
    unlinkSync(path);
    fsyncSync(folderFd);
    return seed;
  });
}

/** Undefined when the device would make its reader wait. */
function draw(device: string): Buffer | undefined {
  const bytes = Buffer.alloc(SEED_BYTES);
  const length = bestEffort(() =>
    withFile(device, constants.O_RDONLY | constants.O_NONBLOCK, (fd) => readSync(fd, bytes)),
  );
  return length === SEED_BYTES ? bytes : undefined;
}

/** Returns whether it is creditable. The old seeds go into it, so that it is never worse than they were. */
function saveSeed(folder: string, oldSeeds: Buffer[]): boolean {
  const fromReadyGenerator = draw('/dev/random');
  const fresh = fromReadyGenerator ?? draw('/dev/urandom');
  if (!fresh) throw new UserError('cannot read /dev/urandom');
  const seed = createHash('sha256')
    .update(Buffer.concat([...oldSeeds, fresh]))
    .digest();
  explained(`cannot save a seed in ${folder}`, () => {
    const write = (fd: number): void => {
      writeSync(fd, seed);
      fsyncSync(fd);
    };
    withFile(`${folder}/${NOT_CREDITABLE}`, 'w', write, 0o400);
    if (fromReadyGenerator) renameSync(`${folder}/${NOT_CREDITABLE}`, `${folder}/${CREDITABLE}`);
  });
  return fromReadyGenerator !== undefined;
}

export const seedrng: Helper = (call) => {
  const options = optionsOf(call, OPTIONS, '[options]');
  // OpenRC's script puts quotes around the folder that no shell removes.
  const folder = call.path(options.get('seed-dir')?.replace(/^"(.*)"$/, '$1') ?? '/var/lib/seedrng');
  explained(`cannot make ${folder}`, () => makeFolder(folder, 0o700));
  return withFile(folder, 'r', (folderFd) => {
    checked(native.lock(folderFd, 1), `cannot lock ${folder}`);
    const oldSeeds: Buffer[] = [];
    let status = 0;
    for (const name of [NOT_CREDITABLE, CREDITABLE].filter((each) => exists(`${folder}/${each}`))) {
      try {
        const seed = takeSeed(`${folder}/${name}`, folderFd);
        const credits = name === CREDITABLE && !options.has('skip-credit');
        oldSeeds.push(seed);
        addEntropy(seed, credits ? seed.length * 8 : 0);
        call.terminal.info(`Seeded the generator with ${seed.length * 8} bits, ${credits ? '' : 'not '}credited`);
      } catch (error) {
        call.terminal.error(`seedrng: ${messageOf(error)}`);
        status = 1;
      }
    }
    const isCreditable = saveSeed(folder, oldSeeds);
    call.terminal.info(`Saved a seed for the next boot${isCreditable ? '' : ', which will not be credited'}`);
    return status;
  });
};
