apiVersion: node.k8s.io/v1
kind: RuntimeClass
metadata:
  name: binderbox
handler: binderbox
scheduling:
  nodeSelector:
    binderbox: enabled
