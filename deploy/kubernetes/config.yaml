# The host configuration of each node. To apply a change:
#   kubectl --namespace binderbox rollout restart daemonset binderbox
apiVersion: v1
kind: ConfigMap
metadata:
  name: binderbox-config
  namespace: binderbox
data:
  binderbox.json: |
    {
      "version": 1,
      "runtime": "runc",
      "backend": "auto"
    }
