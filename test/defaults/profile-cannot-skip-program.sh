# Whatever a profile does, a one-shot runs or fails. It sees what the profile sets, and its own settings hold.
rm -f /root/.profile
unit once <<<'{ start check: done, program: "echo ran >>/t/trace" }'
for profile in 'exit 0' 'exec bash' '[ -x /bin/bash ] && exec /bin/bash' 'trap : EXIT; exit 0' 'if then' 'set -n' 'f() { set -o noexec; }; f' 'unalias -a' 'false' 'return 1' 'read -r x; cat' 'exec >/dev/null' 'x=$(exec echo y)'; do
  echo "$profile" >/etc/profile
  if quietly rc-service once start; then echo "$profile: ok"; else echo "$profile: fails"; fi
  trace
  quietly rc-service once zap
done
echo 'exit 0' >/etc/profile
mentions profile rc-service once start

echo 'export OWN=profile CONF=profile SEEN=profile PATH=/nowhere:$PATH; umask 027; ulimit -n 100; ulimit -S -s 4000; greet() { echo hello; }' >/etc/profile
echo 'LOCAL=home' >/root/.profile
echo CONF=own >/etc/conf.d/sees
unit sees <<'END'
start check: done
env: { OWN: own, PATH: '/usr/bin:/bin' }
rlimits: { nofile: 500 }
program: echo "$OWN $CONF $SEEN $LOCAL $PATH $(umask) $(ulimit -n) $(ulimit -s) $(greet)" >/t/seen
END
verdict rc-service sees start
cat /t/seen
