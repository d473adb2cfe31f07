apiVersion: v1
kind: Namespace
metadata:
  name: binderbox
  labels:
    # For the installer alone. Pods that use binder need no privilege.
    pod-security.kubernetes.io/enforce: privileged
