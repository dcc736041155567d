# A service that `max memory` restarts again and again is in a crash loop, whether it is rolled or not.
# needs: perl
file /t/hog <<'END'
#!/usr/bin/perl
vec($kept, 30 * 2**20, 8) = 1 unless -e "/t/mended"; sleep 300
END
mkdir /t/p; cd /t/p || exit
cat >unitrc.yaml <<'END'
services:
  plain: { command: /t/hog, max memory: 20M }
  rolled: { command: /t/hog, max memory: 20M, rolling: yes }
END
quietly unitrc up -d
for name in plain rolled; do
  for count in 1 2; do eventually "[ \$(unitrc logs $name | grep -c 'restarting it') -ge $count ]"; done
  eventually "unitrc status --failed | grep '$name .*crash loop'"
  eventually "unitrc why $name | grep 'it is in a crash loop\$'"
done
echo "both were in a loop, which is over once they are mended"
touch /t/mended; verdict unitrc restart
eventually 'unitrc status --failed'
