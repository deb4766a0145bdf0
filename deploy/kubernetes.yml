# Needs an image of your own, and: kubectl create secret generic search-reaper --from-file=password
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
          command: [node, /cli.mjs, reap, --watch, --json, --listen, "0.0.0.0:9464"]
          env:
            - { name: ES_URL, value: "https://search.example.com:9200" }
            - { name: ES_USERNAME, value: search_reaper }
            - { name: ES_PASSWORD_FILE, value: /login/password }
            - { name: REAPER_CLUSTER_NAME, value: logs }
            - { name: REAPER_LIMITS, value: "*=10m" }
            - { name: REAPER_DRY_RUN, value: "true" }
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
          # No subPath, with which a rotated password would never reach the file.
          volumeMounts:
            - { name: login, mountPath: /login, readOnly: true }
      volumes:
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
