# `openrc --dry-run` fails and names a mistake in a project's file, whether or not it has read the file before.
mkdir /t/p; export RC_ROOT=/t/p
good() { printf 'services:\n  db:\n    command: /t/napd 300\n  web:\n    need: db\n    command: /t/napd 300\n' >/t/p/unitrc.yaml; }
good; sed -i 's/^    need/\tneed/' /t/p/unitrc.yaml
verdict openrc --dry-run default
good
verdict openrc --dry-run default
sed -i 's/^    need/\tneed/' /t/p/unitrc.yaml
verdict openrc --dry-run default; mentions 'unitrc.yaml:5,tab' openrc --dry-run default
good; sed -i 's/need/nede/' /t/p/unitrc.yaml
verdict openrc --dry-run default; mentions 'unitrc.yaml:5,nede' openrc --dry-run default

echo "a file of 1,000 entries that share an anchor is read, and a finding has its own line"
{
  printf 'x-base: &base { stop timeout: 10, start check: done }\nservices:\n'
  for n in $(seq 1000); do
    printf '  s%s:\n    <<: *base\n    description: Service %s\n    command: /bin/true\n' "$n" "$n"
    printf '    need: s%s\n    env:\n      MODE: dev\n      PORT: %s\n      ZONE: UTC\n' $((n + 1)) $((4000 + n))
  done
} >/t/p/unitrc.yaml
unitrc lint s500 s1000 2>&1 | head -n 1
