# What workflowcheck takes for non-deterministic in our workflow code, and is not. See the script beside this file.
decls:
  # These set values by reflection, and fill caches. Package json writes a map in the order of its keys.
  encoding/json.Marshal: false
  encoding/json.Unmarshal: false
  (*encoding/json.Decoder).Decode: false
  (*encoding/json.Decoder).Token: false
  (*encoding/json.Encoder).Encode: false
  (reflect.Value).FieldByIndexErr: false
  (reflect.Value).FieldByName: false
  (reflect.Value).IsZero: false
  (reflect.Value).NumField: false
  (reflect.Value).Set: false
  fmt.Fprintf: false
  google.golang.org/protobuf/proto.Equal: false
  (*github.com/beevik/etree.Document).ReadFromBytes: false

  # These copy a map.
  maps.Copy: false
  github.com/temporal-btp/btp/workflows.inherit: false
  (github.com/temporal-btp/btp/internal/protocol.callRecords).clone: false

  # These sort a map's keys.
  github.com/temporal-btp/btp/btpxml.selfContained: false
  (github.com/temporal-btp/btp/internal/steps.Services).Find: false
  (github.com/temporal-btp/btp/internal/strictjson.Fields).Read: false

  # These range over a map for a sum, a minimum, a set or the one entry that matches, which no order changes.
  github.com/temporal-btp/btp/internal/carrier.reservedRange: false
  github.com/temporal-btp/btp/internal/jsonvalue.SharesNoField: false
  github.com/temporal-btp/btp/internal/payload.HeaderFrom: false
  github.com/temporal-btp/btp/internal/protocol.NeedIn: false
  (*github.com/temporal-btp/btp/internal/protocol.budgetChange).canKeepSample: false
  (*github.com/temporal-btp/btp/internal/protocol.Node).keepOutcomeQualifiers: false
  (*github.com/temporal-btp/btp/internal/protocol.Node).whyCallsCancel: false
  (*github.com/temporal-btp/btp/internal/protocol.Node).workOfMissedReply: false
  (github.com/temporal-btp/btp/internal/protocol.callRecords).allNamedWork: false
  github.com/temporal-btp/btp/internal/steps.FieldsInAnyCase: false
  (github.com/temporal-btp/btp/internal/steps.Call).Size: false
  (github.com/temporal-btp/btp/internal/steps.Header).Size: false
  (github.com/temporal-btp/btp/internal/steps.Work).size: false
  (github.com/temporal-btp/btp/workflows.beginning).checkSame: false
  (github.com/temporal-btp/btp/workflows/internal/uservalue.storedHeader).InjectFromWorkflow: false

  # This only writes to a channel that no workflow reads, and never blocks.
  github.com/temporal-btp/btp/internal/handoff.Give: false

  # This is called only within durable.Recorded, which is a side effect.
  github.com/temporal-btp/btp/workflows.randomText: false
