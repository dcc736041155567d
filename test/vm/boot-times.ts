/**
 * boot-times.ts RUNS, for the benchmark: boots one Debian machine under its OpenRC and under unitrc, in turns.
 * Prints a line of JSON with the milliseconds of each boot and shutdown.
 */
import assert from 'node:assert/strict';
import { DebianDisks } from './debian-root';
import { Machine } from './machine';
import { shell } from './shell';

const untilExit = { after: (cleanUp) => process.on('exit', cleanUp) };
const DAEMONS = 'ps -e -o comm= | grep -xE "cron|nginx|rsyslogd|sshd|systemd-udevd" | sort -u | wc -l';

/** From init's first line to the shell's prompt, and from `poweroff` to the kernel's last line. */
async function upAndDown(images, banner, line = 'true') {
  const machine = new Machine(untilExit, images, '');
  await machine.expect(/INIT: /);
  const began = performance.now();
  await machine.expect(/ready# /);
  const boot = performance.now() - began;
  assert.match(machine.console, banner);
  assert.equal(await machine.run(`${line} >/dev/null 2>&1 && ${DAEMONS}`), '5\n');

  const asked = performance.now();
  machine.type('poweroff');
  await machine.expect(/Power down/);
  const shutdown = performance.now() - asked;
  await machine.qemu.done;
  return { boot, shutdown };
}

async function main(runs) {
  const disks = new DebianDisks();
  untilExit.after(() => disks.remove());
  await disks.build();
  const ours = Object.values(disks.images);
  const openrc = { images: ours.map((image) => `${image}.openrc`), banner: /OpenRC.* is starting up/ };
  const contenders = { unitrc: { images: ours, banner: /unitrc \S+ is starting up/ }, openrc };
  for (const image of ours) shell('cp --sparse=always "$1" "$1.openrc"', image);
  await upAndDown(ours, openrc.banner, '/opt/unitrc/usr/bin/unitrc install --force');

  const samples = {};
  // The first boot of each fills its caches, and is left out.
  for (let run = 0; run <= runs; run++) {
    for (const [name, { images, banner }] of Object.entries(contenders)) {
      const times = await upAndDown(images, banner);
      if (run === 0) continue;
      for (const [step, time] of Object.entries(times)) (samples[`${name} ${step}`] ??= []).push(time);
    }
  }
  console.log(JSON.stringify(samples));
}

main(Number(process.argv[2]));
