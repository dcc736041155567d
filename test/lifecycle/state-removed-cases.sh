# needs: perl
# After a running project's state is removed, its daemons are found again, whatever kind they are and whichever
# command comes next. They get their own stop signal, and nothing of the old supervisor stays.
mkdir -p /t/p/{init.d,runlevels/default}; cd /t/p || exit
cat >unitrc.yaml <<'END'
services:
  talker:
    stop signal: USR1
    program: |
      trap 'echo saved >>/t/trace; exit' USR1
      while :; do if rm /t/speak 2>/dev/null; then seq 50000; echo finished; fi; sleep 0.1; done
  plain: { supervise: no, command: /t/napd 310 }
  server: { listen: '127.0.0.1:18431', command: /t/napd 320 }
  titled: { program: "exec perl -e '$0 = q(titled) . q( ) x 9000; sleep 300'" }
END
printf '#!/sbin/openrc-run\ncommand=/t/napd command_args=330 command_background=yes pidfile=$RC_SVCDIR/a.pid\nstop() { kill $(cat $pidfile); }\n' | file /t/p/init.d/forked
printf '#!/sbin/openrc-run\nsupervisor=supervise-daemon command=/t/napd command_args=340\nstop_pre() { :; }\n' | file /t/p/init.d/watched
ln -s ../../init.d/forked ../../init.d/watched runlevels/default/
show() { echo "$1: napd [$(ps -C napd -o args= | cut -d' ' -f2 | sort | xargs)], titled $(pgrep -cf '^titled')"; }
ours() { ps -e -o stat=,args= | grep -v '^Z' | grep -cE '[u]nitrc-(keeper|holder|launcher)|[.]js supervisor|^\S+ +cat$'; }
lose() { eventually 'pgrep -f ^titled'; rm -r "$(readlink .rc/state)"; }

quietly unitrc up -d; lose; keeper=$(pgrep unitrc-keeper)
unitrc status 2>/dev/null | awk 'NR > 1 { print $1, $2, $3 }'
eventually "! ps -o stat= -p $keeper | grep -v Z"
touch /t/speak; eventually 'unitrc logs talker | grep -q finished' && echo "its output still reaches the log"
verdict unitrc up -d; eventually 'pgrep -f ^titled'; show "after up"; trace
echo "supervised again: $(unitrc status server 2>/dev/null | grep -c supervised)"

lose; unitrc start plain >/dev/null 2>&1 & unitrc start server >/dev/null 2>&1; wait $!; show "after two starts at once"
lose; verdict unitrc down; show "after down"; trace
eventually '[ "$(ours)" = 0 ]'; echo "of unitrc's own: $(ours)"

echo "a daemon that dies meanwhile is not doubled"
quietly unitrc up -d; lose; pkill -f 'napd 320'; verdict unitrc up -d; eventually 'pgrep -f ^titled'; show "after up"

echo "a copy of the project takes none of them"
cp -a /t/p /t/copy; (cd /t/copy && quietly unitrc down); show "after the copy's down"
verdict unitrc down; show "after down"

echo "a cleaner that takes only a part, and rolled copies that share a socket"
echo "services: { web: { command: /t/napd 300, copies: 2, listen: '127.0.0.1:18431', rolling: yes } }" >unitrc.yaml; rm -r init.d runlevels
quietly unitrc up -d
for part in '! -type d' '-type f' '-path */private*'; do
  read -ra words <<<"$part"; find "$(readlink .rc/state)" "${words[@]}" -delete
  verdict unitrc up -d; running napd
done
verdict unitrc down; running napd
