# Edit the image and the settings, then: kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - temporal-btp.yaml
images:
  - name: temporal-btp
    newName: registry.example/temporal-btp
    newTag: latest
configMapGenerator:
  - name: temporal-btp
    literals:
      - BTP_TEMPORAL=temporal-frontend.temporal:7233
      - BTP_NAMESPACE=default
      # Every CONTEXT carries this URL, so it must be the Service's or an Ingress's, and never a pod's.
      - BTP_ADVERTISE=http://temporal-btp.default.svc.cluster.local:7280/btp
      - BTP_ALLOW_PEER=*.svc.cluster.local
      - BTP_LOG_FORMAT=json
