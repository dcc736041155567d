# needs: setpriv
# The library acts on the root that was opened, whatever the current folder, and tells another user what is not theirs.
unit web <<<$'program: echo "hello $WHO"; exec /t/napd 300\nready: { log: hello }\nsupervise: yes'
mkdir /t/p; cd /t/p || exit; echo 'services: { web: { command: "false" } }' >unitrc.yaml
cat >/t/common.js <<'END'
const { openRc } = require('/lib/rc/js/library.js');
const outcome = async (call) => { try { await call(); return 'ok'; } catch ({ code }) { return code; } };
const rc = openRc();
const web = rc.service('web');
END
run() { local code=$1; shift; "$@" node -e "$(cat /t/common.js) (async () => { $code })()"; }
run 'await web.start({ env: { WHO: "system" } });
  console.log(web.logs({ stream: "stdout" })[0].text, (await web.why()).services[0].state, await outcome(rc.up));
  const stop = rc.watch(({ kind }) => kind === "respawned" && stop());
  process.kill(web.status().pid, "SIGKILL");'

mkdir -p /t/home/{run,.config/rc/init.d}; cp /etc/init.d/web /t/home/.config/rc/init.d/; chown -R nobody /t/home; chmod 700 /t/home/run
nobody=(setpriv --reuid nobody --regid nogroup --clear-groups env HOME=/t/home XDG_RUNTIME_DIR=/t/home/run)
run 'for (const call of [web.wait, web.why, web.logs, web.stop, rc.history, () => web.enable("default")]) console.log(await outcome(call));
  const { respawns, memoryBytes, lastExit } = web.status();
  console.log(respawns, memoryBytes > 0, lastExit?.signal);' "${nobody[@]}"
run 'const own = openRc({ user: true });
  await own.up({ services: ["web"], env: { WHO: "user" }, attached: true });
  console.log(own.logs({ stream: "stdout" })[0].text);' "${nobody[@]}"
eventually '[ $(live napd | wc -l) = 1 ]'; states web
