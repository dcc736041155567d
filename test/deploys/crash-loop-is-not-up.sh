# A daemon that has died 2 s after each of its launches is not reported as up by the check that docs/guides/automate.md gives.
unit app <<<'{ supervise: yes, program: "sleep 2; exit 1" }'; enable default app
quietly openrc default; sleep 20
verdict unitrc wait --runlevel default --timeout 0
