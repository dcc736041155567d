# A project's history outlasts its store, which is not synced, with no unitrc down in between.
mkdir /t/app; cd /t/app || exit
printf 'services:\n  once: { command: "true", start check: done }\n  web: { command: /t/napd 300, supervise: yes }\n' >unitrc.yaml
quietly unitrc up -d
state=$(readlink -f .rc/state)
archive=$(find "$state" -name history.db)
kill -KILL "$(live napd)"
eventually 'grep -qa exited "$archive"'
eventually '! pgrep -f "[s]ave-history"'
rm "$state"/private/state.db*
echo "started: $(unitrc history once 2>/dev/null | grep -cw started)"
echo "exited: $(unitrc history web 2>/dev/null | grep -cw exited)"
