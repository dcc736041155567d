import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { unitscriptSchema } from '../src/formats/unitscript';

async function writeSchema(filepath: string): Promise<void> {
  const options = { ...(await resolveConfig(filepath)), filepath };
  writeFileSync(filepath, await format(JSON.stringify(unitscriptSchema()), options));
}

void writeSchema(join(__dirname, '../docs/unitscript.schema.json'));
