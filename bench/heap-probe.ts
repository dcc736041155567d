/** Loaded first by each of our Node processes. At exit and on SIGURG, it reports what V8's heap has allocated since it last did. */
import { appendFileSync } from 'node:fs';
import { GCProfiler, getHeapStatistics } from 'node:v8';

const profiler = new GCProfiler();
let usedBefore = 0;

function begin(): void {
  usedBefore = getHeapStatistics().used_heap_size;
  profiler.start();
}

function report(): void {
  let bytes = getHeapStatistics().used_heap_size - usedBefore;
  for (const { beforeGC, afterGC } of profiler.stop().statistics)
    bytes += beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
  appendFileSync(`/run/counts/${process.pid}`, `totals: ${bytes}\n`);
  begin();
}

process.on('exit', report).on('SIGURG', report);
begin();
