/** The option --file of `unitrc up` and `unitrc with`. */
import { dirname, resolve } from 'node:path';
import { chooseFile } from '../../app/choose-file';
import { UserError } from '../../model/errors';
import { choose, type Purpose } from '../../roots/choose';
import { shellsNameFor } from '../../roots/discovery';
import type { Opened } from '../command-line';
import { openTarget, type Options } from './subcommand';

/** As under foreman, the project of a file is the folder that holds it. */
export function openProject(options: Options & { file?: string }, purpose: Purpose, folder?: string): Opened {
  const { file, user, system } = options;
  if (file !== undefined && (user || system))
    throw new UserError('a project file goes with neither --user nor --system');
  const [meant, place] =
    file === undefined ? [purpose, folder] : (['up or down', shellsNameFor(dirname(resolve(file)))] as const);
  chooseFile(choose(meant, { env: process.env, user, system, folder: place }).root, file);
  return openTarget(options, meant, place);
}
