# With `rolling: yes`, `max memory` rolls, and copies that pass it together take turns. A new supervisor keeps the limit.
# needs: perl
mkdir /t/p; cd /t/p || exit
file /t/leaky <<'END'
#!/usr/bin/perl
sub note { open my $trace, '>>', '/t/trace'; print $trace "$_[0]$ENV{RC_COPY}\n" }
$SIG{TERM} = sub { note '-'; exit };
note '+';
select undef, undef, undef, 0.1 until unlink "/t/grow-$ENV{RC_COPY}";
vec($kept, 60 * 2**20, 8) = 1;
sleep 300;
END
echo 'services: { web: { command: /t/leaky, copies: 2, listen: "127.0.0.1:8080", rolling: yes, max memory: 50M } }' >unitrc.yaml
quietly unitrc up -d; eventually '[ $(wc -l </t/trace) = 2 ]'; trace_sorted
quietly unitrc reexec
touch /t/grow-1 /t/grow-2
eventually '[ $(wc -l </t/trace) -ge 2 ]'; eventually '[ $(wc -l </t/trace) -ge 4 ]'
trace | sed 's/+2 -2 +1 -1/+1 -1 +2 -2/'
mentions 'rolling,max memory' unitrc history web.1
echo "stops: $(unitrc history 2>/dev/null | grep -c stopping)"
