apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: stargs-redis
spec:
  serviceName: stargs-redis
  selector:
    matchLabels: {app: stargs, role: redis}
  template:
    metadata:
      labels: {app: stargs, role: redis}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: redis
          image: redis:7
          args:
            - redis-server
            - --save  # no snapshots: the log has everything, and one that fails blocks all writes
            - ""
            - --appendonly
            - "yes"
            - --appendfsync
            - always
            - --maxmemory
            - 4gb
            - --maxmemory-policy
            - noeviction
            - --requirepass
            - $(REDISCLI_AUTH)
          env:
            - name: REDISCLI_AUTH
              valueFrom: {secretKeyRef: {name: stargs, key: redis-password}}
          ports:
            - {name: redis, containerPort: 6379}
          livenessProbe:
            tcpSocket: {port: redis}
          readinessProbe:
            exec: {command: [sh, -c, "redis-cli ping | grep -q PONG"]}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 6Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: stargs-redis
spec:
  clusterIP: None
  selector: {app: stargs, role: redis}
  ports:
    - {name: redis, port: 6379, targetPort: redis}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: stargs-redis
spec:
  podSelector:
    matchLabels: {app: stargs, role: redis}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: stargs}
