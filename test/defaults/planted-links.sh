# In a project's folder that all may write to, another user's link takes no log, and their file gives no variables.
useradd eve; mkdir -m 1777 /t/p; cd /t/p || exit; echo kept >/t/victim
as_eve() { setpriv --reuid eve --regid eve --clear-groups "$@"; }
as_eve ln -s /t/victim web.log; as_eve sh -c 'echo A=1 >local.env'
cat >unitrc.yaml <<'YAML'
services:
  web: { command: echo hello, start check: done, output log: web.log }
  job: { command: 'true', start check: done, env files: [local.env] }
YAML
export RC_ROOT=/t/p
verdict unitrc start web; verdict unitrc start job; cat /t/victim
