import assert from 'node:assert/strict';
import { it } from 'node:test';
import { cgroupSettingsOf, inVersion, withSwapLast } from '../../../src/model/cgroup-settings';

function translated(version, text) {
  const all = withSwapLast(cgroupSettingsOf({ settings: { rc_cgroup_settings: text } }));
  const lines = all.flatMap((each) => inVersion(version, each, all)).map(({ file, value }) => `${file} ${value}`);
  return [...new Set(lines)].join('\n');
}

it('translates cgroup settings both ways', () => {
  for (const [version1, version2] of [
    ['memory.limit_in_bytes -1', 'memory.max max'],
    ['memory.limit_in_bytes 1K\nmemory.memsw.limit_in_bytes 3072', 'memory.max 1K\nmemory.swap.max 2048'],
    ['memory.soft_limit_in_bytes 1G', 'memory.low 1G'],
    ['hugetlb.2MB.limit_in_bytes 1G', 'hugetlb.2MB.max 1G'],
    ['cpu.shares 2048', 'cpu.weight 200'],
    ['cpu.cfs_period_us 20000\ncpu.cfs_quota_us -1', 'cpu.max max 20000'],
    ['blkio.throttle.read_bps_device 8:0 100', 'io.max 8:0 rbps=100'],
    ['blkio.throttle.write_iops_device 8:0 0', 'io.max 8:0 wiops=max'],
    ['pids.max 5', 'pids.max 5'],
  ]) {
    assert.equal(translated(1, version2), version1);
    assert.equal(translated(2, version1), version2);
  }
});

it('refuses a cgroup setting with no equivalent', () => {
  for (const [version, text] of [
    [1, 'memory.swap.max 0'],
    [1, 'io.max 8:0 rbps=1 speed=2'],
    [2, 'memory.memsw.limit_in_bytes 1G'],
    [2, 'net_cls.classid 1'],
  ])
    assert.throws(() => translated(version, text), RegExp(`rc_cgroup_settings: ${text}: .* no equivalent`));
});
