# Status shows an edit, and a second `up` applies it: to all services, or to those that are named and what they need.
mkdir /t/p; cd /t/p || exit
entries() { printf 'services:\n  db: { command: /t/napd %s }\n  web: { need: db, command: /t/napd %s }\n  job: { command: /t/napd %s }\n' "$@" >unitrc.yaml; }
show() { echo "runs: $(ps -C napd -o args= | cut -d' ' -f2 | sort | xargs); changed: $(unitrc status 2>/dev/null | awk '/changed/ { print $1 }' | xargs)"; }
entries 310 320 330; quietly unitrc up -d; show
entries 311 320 331; show
verdict unitrc up -d web; show
verdict unitrc up -d; show

echo "an edit that cannot start leaves the old one running, and fails"
sed -i 's|/t/napd 331|/t/nowhere|' unitrc.yaml; verdict unitrc up -d; show

echo "a start that fails after an edit is tried once"
printf '#!/bin/sh\necho tried >>/t/trace; false\n' >/t/fail; chmod +x /t/fail
entries 311 320 331; sed -i 's|db: {|db: { start pre: /t/fail,|' unitrc.yaml
verdict unitrc up -d; trace; show
entries 311 320 331; verdict unitrc up -d

echo "a name stands for the copies that have gone"
for step in 'up -d/copies: 3,' 'up -d/copies: 2,' 'restart/'; do
  read -ra words <<<"${step%/*}"
  entries 311 320 331; sed -i "s|job: {|& ${step#*/}|" unitrc.yaml; verdict unitrc "${words[@]}" job; show
done
sed -i 's|job: {|& copies: 2,|' unitrc.yaml; verdict unitrc restart; show
entries 311 320 331; verdict unitrc restart; show

echo "in the foreground"
entries 311 322 331; unitrc up >/t/out 2>&1 & up=$!
eventually 'grep -q "is up" /t/out'; show
kill -TERM $up; wait $up; running napd
