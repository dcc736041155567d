# status and why name the system call for which a sandbox killed a service. The numbers are those of x86-64.
# needs: perl dmesg
# The kernel's log is the machine's, so the program has a name that no earlier run had.
program=p$RANDOM$RANDOM
cp /usr/bin/perl "/t/$program"
file /t/swap.pl <<'END'
select undef, undef, undef, 0.05 until -e '/t/go';
syscall 168, 0;
END

# told NAME: the kernel limits the rate of its records, and a container may not read them. A record that is there must be used.
told() {
  local expected="killed $program for the system call swapoff" command
  for _ in $(seq 20); do dmesg 2>/dev/null | grep -q "comm=\"$program\"" && break; sleep 0.1; done
  dmesg 2>/dev/null | grep -q "comm=\"$program\"" || expected=$2
  for command in status why; do
    if unitrc "$command" "$1" | grep -qF "$expected"; then echo "$command tells"; else unitrc "$command" "$1"; fi
  done
}

unit daemon <<END
command: /t/$program /t/swap.pl
supervise: yes
respawn on: never
sandbox: { system call filter: "~@swap" }
END
verdict rc-service daemon start
touch /t/go
eventually 'unitrc status daemon | grep -q "Failure.*SIGSYS"'
told daemon "the kernel's log does not tell which"

# A child of a one-shot's shell is killed.
program=p$RANDOM$RANDOM
cp /usr/bin/perl "/t/$program"
unit once <<END
start check: done
program: /t/$program /t/swap.pl || exit 1
sandbox: { system call filter: "~@swap" }
END
verdict rc-service once start
told once confined

# A failure of another kind blames no call.
unit plain <<END
start check: done
command: /bin/false
sandbox: { system call filter: "~@reboot" }
END
verdict rc-service plain start
mentions 'confined,sandbox killed' unitrc why plain
