# Needs an image of your own, and: kubectl create secret generic search-reaper --from-file=password
apiVersion: v1
kind: ConfigMap
metadata:
  name: search-reaper
data:
  # An edit needs no restart. It acts once the kubelet has brought it to the pod, which can take a minute or two.
  # Delete the last line once the dry run looks right.
  reaper.env: |
    ES_URL=https://search.example.com:9200
    ES_USERNAME=search_reaper
    ES_PASSWORD_FILE=/login/password
    REAPER_CLUSTER_NAME=logs
    REAPER_MAX_WAIT=500ms
    REAPER_OVERLOAD_LIMITS="*=1m, kibana:task manager=never"
    REAPER_UNTAGGED_OVERLOAD_LIMIT=1m
    REAPER_MAX_CANCELS=5000
    REAPER_WATCH=true
    REAPER_DRY_RUN=true
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: search-reaper
spec:
  # One at a time: each replica would have a cap of its own, and report the same searches.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: search-reaper
  template:
    metadata:
      labels:
        app.kubernetes.io/name: search-reaper
    spec:
      automountServiceAccountToken: false
      # A Service named `reaper` would add variables such as REAPER_PORT, which are refused as misspelt settings.
      enableServiceLinks: false
      # Time to confirm the cancels under way, even on a cluster that has stopped answering.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: search-reaper
          image: registry.example.com/search-reaper:your-tag
          # No `env`, whose variables would override those of the file.
          command: [node, /cli.mjs, reap, --watch, --json, --settings, /settings/reaper.env, --listen, "*:9464"]
          ports:
            - { name: metrics, containerPort: 9464 }
          # Not /healthz, which fails in the cluster's outage. A restart would not mend that.
          livenessProbe:
            httpGet: { path: /metrics, port: metrics }
            periodSeconds: 20
            timeoutSeconds: 15
          readinessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            # As much as the function has by default, for the listing of a flooded cluster.
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          # No subPath, with which neither an edit nor a rotated password would ever reach its file.
          volumeMounts:
            - { name: login, mountPath: /login, readOnly: true }
            - { name: settings, mountPath: /settings, readOnly: true }
      volumes:
        - name: settings
          configMap:
            name: search-reaper
        - name: login
          secret:
            secretName: search-reaper
---
apiVersion: v1
kind: Service
metadata:
  name: search-reaper
  labels:
    app.kubernetes.io/name: search-reaper
spec:
  # It must still be scraped while it is blind.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: search-reaper
  ports:
    - { name: metrics, port: 9464, targetPort: metrics }
---
# For the Prometheus Operator, whose serviceMonitorSelector may want a label here.
# Without the operator, delete this and scrape search-reaper.NAMESPACE.svc:9464 as the job search-reaper.
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: search-reaper
spec:
  # The alerts look for the job search-reaper, whatever the Service is called.
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      app.kubernetes.io/name: search-reaper
  endpoints:
    - { port: metrics, interval: 15s }
