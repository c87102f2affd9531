# Several coordinators on one Temporal cluster. They keep nothing, and each serves any transaction.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: temporal-btp
spec:
  replicas: 3
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  selector:
    matchLabels:
      app.kubernetes.io/name: temporal-btp
  template:
    metadata:
      labels:
        app.kubernetes.io/name: temporal-btp
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "7280"
    spec:
      automountServiceAccountToken: false
      # Kubernetes would otherwise set BTP_* and TEMPORAL_* variables for Services with such names.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: temporal-btp
      containers:
        - name: coordinator
          image: temporal-btp
          # Naming --temporal here makes a missing setting an error, and not an embedded store in each pod.
          args: [serve, "--temporal=$(BTP_TEMPORAL)", "--listen=:7280", --token-file=/etc/temporal-btp/token]
          envFrom:
            - configMapRef:
                name: temporal-btp
          ports:
            - name: http
              containerPort: 7280
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 2
          # /healthz fails while Temporal is out of reach, which a restart does not cure. This route does not.
          livenessProbe:
            httpGet: {path: /api/v1/openapi.json, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            # The Service needs a moment to stop sending requests here. This needs Kubernetes 1.30.
            preStop:
              sleep: {seconds: 5}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            # serve aims to stay under 640 MiB. Raise GOMEMLIMIT together with this.
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: token, mountPath: /etc/temporal-btp, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: token
          secret: {secretName: temporal-btp, defaultMode: 0440}
        - name: tmp
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: temporal-btp
spec:
  selector:
    app.kubernetes.io/name: temporal-btp
  ports:
    - {name: http, port: 7280, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: temporal-btp
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: temporal-btp
