//! The resource types that OpenMetadata knows, and `column`. Any other name is a type too.

use std::sync::LazyLock;

use foldhash::HashMap;

use crate::util::names::fold;

/// In a rule, this stands for every type but [`SCIM`].
pub const ALL_TYPES: &str = "all";
pub const SCIM: &str = "scim";

const KNOWN: &str = "all agentExecution aggregatedCostAnalysisReportData aiApplication \
    aiGovernancePolicy api apiCollection apiEndpoint apiService app appMarketPlaceDefinition \
    auditLog bot chart classification column container contextMemory conversation \
    dashboard dashboardDataModel dashboardDataModelColumn dashboardService dataContract dataContractResult \
    dataInsightChart dataInsightCustomChart dataProduct database databaseSchema databaseService \
    directory document domain driveService entityProfile entityReportData eventsubscription file \
    glossary glossaryTerm ingestionPipeline kpi llmModel llmService mcpServer messagingService \
    metadataService metric mlmodel mlmodelService notificationTemplate ontology ontologyAxiom \
    ontologyChangeSet ontologyConcept ontologyProperty ontologyRelease page persona pipeline \
    pipelineExecution pipelineService policy promptTemplate query queryCostRecord \
    rawCostAnalysisReportData rdf recognizerFeedback report role scim searchIndex searchService \
    securityService spreadsheet storageService storedProcedure suggestion table tableColumn tag \
    task team testCase testCaseDimensionResult testCaseResolutionStatus testCaseResult \
    testConnectionDefinition testDefinition testSuite thread topic type user \
    webAnalyticEntityViewReportData webAnalyticEvent webAnalyticUserActivityReportData webhook \
    workflow workflowDefinition workflowInstance workflowInstanceState worksheet";

pub fn known_types() -> impl Iterator<Item = &'static str> {
    KNOWN.split_ascii_whitespace()
}

/// The usual spelling of a known type, given in any letter case.
pub fn known_type(name: &str) -> Option<&'static str> {
    static BY_FOLDED: LazyLock<HashMap<String, &str>> =
        LazyLock::new(|| known_types().map(|name| (name.to_lowercase(), name)).collect());
    BY_FOLDED.get(&*fold(name)).copied()
}
