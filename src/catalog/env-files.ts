/** Reads a file of variables, in any of the formats that services name. */
import { basename, dirname } from 'node:path';
import { codeOf } from '../model/errors';
import type { Environment } from '../model/launch';
import { isPattern, patternMatcher } from '../model/patterns';
import { FileProblems, type Problem } from '../model/service';
import type { EnvFile } from '../model/unit';
import { exists, listFolder, readBounded } from '../system/files';
import { parseEnvFile, type Assignments } from '../formats/assignments';
import { parseDotenv, type DotenvMode } from '../formats/dotenv';
import { parseEnvironmentFile } from '../formats/systemd-environment';
import { decodeText } from '../formats/text';

export type Doubt = (problem: Problem) => void;

function textIn(path: string): string {
  return decodeText(readBounded(path));
}

function valuesOf({ values, problems }: Assignments): Environment {
  if (problems.length > 0) throw new FileProblems(problems);
  return values;
}

/** What a `.env` file sets; see `parseDotenv`. It throws a UserError with a FILE:LINE line for each mistake. */
export function readDotenv(path: string, outer: Environment, mode: DotenvMode, doubt?: Doubt): Environment {
  return valuesOf(parseDotenv(textIn(path), path, outer, mode, doubt));
}

/** Only systemd's format takes a pattern. One that matches nothing stands for itself. */
export function pathsOfEnvFile({ path, format }: EnvFile): string[] {
  const [folder, pattern] = [dirname(path), basename(path)];
  if (format !== 'systemd' || !isPattern(pattern) || exists(path)) return [path];
  const names = listFolder(folder).filter(patternMatcher(pattern));
  const shown = names.filter((name) => !name.startsWith('.') || pattern.startsWith('.'));
  return shown.length > 0 ? shown.sort().map((name) => `${folder}/${name}`) : [path];
}

function readOne(path: string, { format, optional }: EnvFile, outer: Environment, doubt?: Doubt): Environment {
  try {
    if (format === 'dotenv') return readDotenv(path, outer, 'file', doubt);
    return format === 'systemd' ? parseEnvironmentFile(textIn(path)) : valuesOf(parseEnvFile(textIn(path), path));
  } catch (error) {
    if (optional && (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR')) return {};
    throw error;
  }
}

/** `file.path` is absolute, and `outer` is the environment so far. */
export function readEnvFile(file: EnvFile, outer: Environment, doubt?: Doubt): Environment {
  return pathsOfEnvFile(file).reduce((values, path) => ({ ...values, ...readOne(path, file, outer, doubt) }), {});
}
