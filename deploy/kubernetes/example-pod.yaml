# A system service and an app that calls it, in two containers that share the pod's binder.
# The installer's image serves only because it has the `binderbox` command.
apiVersion: v1
kind: Pod
metadata:
  name: binderbox-example
  annotations:
    io.binderbox.policy: example
spec:
  runtimeClassName: binderbox
  restartPolicy: OnFailure
  securityContext:
    runAsNonRoot: true
    seccompProfile: { type: RuntimeDefault }
  containers:
    - name: service
      image: registry.example/binderbox-installer:0.1.0
      command: [/programs/binderbox, service, echo, power]
      securityContext:
        runAsUser: 1000
        allowPrivilegeEscalation: false
        capabilities: { drop: [ALL] }
    - name: app
      image: registry.example/binderbox-installer:0.1.0
      command:
        - sh
        - -ec
        - |
          /programs/binderbox service wait power
          /programs/binderbox service call power 1 s16 "hello from the app" --decode s16
      securityContext:
        runAsUser: 10123
        allowPrivilegeEscalation: false
        capabilities: { drop: [ALL] }
