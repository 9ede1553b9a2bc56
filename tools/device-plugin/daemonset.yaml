# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# Offers conbinder's containers as the resource conbinder/container, on the
# nodes that have the label conbinder=enabled. See Documentation/kubernetes.rst.

apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: conbinder-device-plugin
  namespace: kube-system
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: conbinder-device-plugin
  template:
    metadata:
      labels:
        app.kubernetes.io/name: conbinder-device-plugin
    spec:
      nodeSelector:
        conbinder: enabled
      tolerations:
        - operator: Exists
          effect: NoSchedule
      priorityClassName: system-node-critical
      automountServiceAccountToken: false
      # The plugin makes devices on the node, and looks for processes that still have one.
      hostPID: true
      containers:
        - name: plugin
          image: localhost/conbinder-device-plugin:latest
          imagePullPolicy: IfNotPresent
          # For pods that run Android 14, add --android=14 and --manager=own.
          args:
            - --enter-host
          securityContext:
            privileged: true
          terminationMessagePolicy: FallbackToLogsOnError
          resources:
            requests:
              cpu: 10m
              memory: 16Mi
