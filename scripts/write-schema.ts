import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { projectSchema, unitscriptSchema } from '../src/formats/unitscript';

async function writeSchema(filepath: string, schema: object): Promise<void> {
  const options = { ...(await resolveConfig(filepath)), filepath };
  writeFileSync(filepath, await format(JSON.stringify(schema), options));
}

void writeSchema(join(__dirname, '../docs/unitscript.schema.json'), unitscriptSchema());
void writeSchema(join(__dirname, '../docs/unitrc.schema.json'), projectSchema());
