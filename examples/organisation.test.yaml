# What the sample organisation should allow and refuse:
#
#     rolegraph test examples/organisation.test.yaml

data: organisation.ttl

cases:
  - name: Consumers read tables and dashboards
    user: sample.consumer
    operation: Read
    resources:
      - &orders {type: table, name: warehouse.sales.orders}
      - &revenue {type: dashboard, name: reports.revenue}
    expect: allow

  - name: Consumers change nothing
    user: sample.consumer
    operations: [Update, Delete, EditTags]
    resource: *orders
    allowed: false

  - name: Samples of personal data stay hidden
    users: [sample.consumer, sample.engineer, sample.analyst]
    operation: ViewSampleData
    resources:
      - {type: table, name: warehouse.finance.payroll}
      - {type: table, tags: [PII.Sensitive]}
    expect: deny

  - name: A table whose tags are unknown might hold personal data
    user: sample.consumer
    operation: ViewSampleData
    resource: {type: table}
    expect: conditionalDeny

  - name: Only stewards and administrators sample the customers
    operation: ViewSampleData
    resource: {type: table, name: warehouse.sales.customers}
    whoCan: [sample.admin, sample.steward]

  - name: Analysts read the tables of their own domain
    user: sample.analyst
    operation: Read
    resource: {type: table}
    whatCan: [warehouse.finance.invoices, warehouse.finance.payroll]

  - name: Owners edit what they own
    user: sample.analyst
    operation: EditDescription
    resource: *revenue
    expect: allow

  - name: Engineers update, run and delete their pipelines
    user: sample.engineer
    operations: [Update, Trigger, Delete]
    resource: {type: pipeline, name: scheduler.nightly_load}
    expect: allow

  - name: Engineers read tables and dashboards
    user: sample.engineer
    operation: Read
    resources: [*orders, *revenue]
    expect: allow

  - name: Scientists create models
    user: sample.scientist
    operation: Create
    resource: {type: mlmodel}
    expect: allow

  - name: Stewards tag tables
    user: sample.steward
    operation: EditTags
    resource: *orders
    expect: allow

  - name: Stewards keep the glossaries
    user: sample.steward
    operations: [Create, Delete]
    resource: {type: glossary}
    expect: allow

  - name: The bot records lineage
    user: sample.bot
    operation: EditLineage
    resource: *orders
    expect: allow

  - name: The bot does not get its team's roles
    user: sample.bot
    operation: Delete
    resource: {type: pipeline, name: scheduler.nightly_load}
    expect: notAllow

  - name: Strangers get nothing
    user: sample.stranger
    unstored: [sample.stranger]
    operation: Read
    resource: *orders
    expect: notAllow
