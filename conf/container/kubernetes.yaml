# One cache, at lazycache:6379. Push the image to your registry and name it below, then:
#   kubectl create secret generic lazycache --from-literal=password="$(openssl rand -hex 32)"
#   kubectl apply -f kubernetes.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: lazycache
spec:
  # Two pods behind one service would hold different values for a key.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: lazycache}
  template:
    metadata:
      labels: {app: lazycache}
    spec:
      containers:
        - name: lazycache
          image: lazycache
          imagePullPolicy: IfNotPresent
          # With no CPU limit, the default would be a thread for each of the node's cores.
          args: [--maxmemory, 70%, --threads, "2", --requirepass, $(PASSWORD)]
          env:
            - name: PASSWORD
              valueFrom:
                secretKeyRef: {name: lazycache, key: password}
          ports:
            - {name: redis, containerPort: 6379}
            - {name: metrics, containerPort: 9379}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 1Gi}
          # /health fails while data loads, which is no reason to restart.
          readinessProbe:
            httpGet: {path: /health, port: 9379}
            periodSeconds: 2
          livenessProbe:
            tcpSocket: {port: 6379}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
---
apiVersion: v1
kind: Service
metadata:
  name: lazycache
spec:
  selector: {app: lazycache}
  ports:
    - {name: redis, port: 6379}
