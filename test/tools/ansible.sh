# needs: ansible-playbook
# Ansible's service and service_facts modules, unmodified. Doing a thing again changes nothing.
script nap <<'END'
command=/t/napd command_args=300 command_background=yes pidfile=/run/nap.pid
END
unit web <<'END'
supervise: yes
program: exec sleep 300
END
traced idle
quietly openrc default
file /t/play.yml <<'END'
- hosts: all
  gather_subset: ['!all', '!min', service_mgr]
  tasks:
    - { name: start, service: { name: nap, state: started, enabled: true } }
    - { name: start again, service: { name: nap, state: started, enabled: true } }
    - { name: start a unitscript, service: { name: web, state: started, enabled: true, runlevel: boot } }
    - { name: read the pid, slurp: { src: /run/nap.pid }, register: before }
    - { name: restart, service: { name: nap, state: restarted } }
    - { name: read the new pid, slurp: { src: /run/nap.pid }, register: after, failed_when: after.content == before.content }
    - service_facts:
    - name: facts
      debug:
        msg: '{% for name in ["nap", "web", "idle"] %}{% set it = services[name] %}{{ name }} {{ it.state }} {{ it.source }} {{ it.runlevels | default(["none"], true) | join }}; {% endfor %}'
    - { name: stop, service: { name: nap, state: stopped, enabled: false } }
    - { name: stop again, service: { name: nap, state: stopped, enabled: false } }
END
HOME=/t LC_ALL=C.UTF-8 ANSIBLE_PIPELINING=1 ansible-playbook -i localhost, -c local \
  -e ansible_python_interpreter=/usr/bin/python3 /t/play.yml </dev/null >/t/played 2>&1
cat /t/played >&2
awk -F '[][]' '/^TASK/ { task = $2 } /^(ok|changed|fatal):/ { sub(/:.*/, ""); print task ": " $0 }
  /^ *"msg"/ { sub(/^ *"msg": "/, ""); sub(/ *"$/, ""); print }' /t/played
states nap web; running napd; (cd /etc/runlevels && ls -d ./*/*)
