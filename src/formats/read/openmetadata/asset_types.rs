//! The types of asset that OpenMetadata lists, and where.

/// One of OpenMetadata's collections of assets.
#[derive(Debug, PartialEq, Eq)]
pub struct AssetType {
    /// The resource type that rules name.
    pub name: &'static str,
    /// Its route, under `/api/v1/`.
    pub path: &'static str,
    /// The fields that conditions read and that a list may leave out unless asked.
    pub fields: &'static str,
    /// The type of the service that such an asset belongs to.
    pub service: Option<&'static str>,
}

macro_rules! asset_types {
    ($($name:literal $path:literal $($fields:literal)? $(in $service:literal)?,)*) => {
        &[$(AssetType {
            name: $name,
            path: $path,
            fields: concat!("owners,tags" $(, ",", $fields)?),
            service: asset_types!(@service $($service)?),
        }),*]
    };
    (@service) => { None };
    (@service $service:literal) => { Some($service) };
}

pub static ASSET_TYPES: &[AssetType] = asset_types![
    "apiService" "services/apiServices" "domains",
    "dashboardService" "services/dashboardServices" "domains",
    "databaseService" "services/databaseServices" "domains",
    "driveService" "services/driveServices" "domains",
    "messagingService" "services/messagingServices" "domains",
    "mlmodelService" "services/mlmodelServices" "domains",
    "pipelineService" "services/pipelineServices" "domains",
    "searchService" "services/searchServices" "domains",
    "storageService" "services/storageServices" "domains",
    "apiCollection" "apiCollections" "domains,certification" in "apiService",
    "apiEndpoint" "apiEndpoints" "domains,certification,requestSchema,responseSchema" in "apiService",
    "chart" "charts" "domains,certification" in "dashboardService",
    "container" "containers" "domains,certification,dataModel" in "storageService",
    "dashboard" "dashboards" "domains,certification" in "dashboardService",
    "dashboardDataModel" "dashboard/datamodels" "domains,certification,columns" in "dashboardService",
    "database" "databases" "domains,certification" in "databaseService",
    "databaseSchema" "databaseSchemas" "domains,certification" in "databaseService",
    "directory" "drives/directories" "domains,certification" in "driveService",
    "file" "drives/files" "domains,certification,columns" in "driveService",
    "mlmodel" "mlmodels" "domains,certification,mlFeatures" in "mlmodelService",
    "pipeline" "pipelines" "domains,certification,tasks" in "pipelineService",
    "searchIndex" "searchIndexes" "domains,certification,fields" in "searchService",
    "spreadsheet" "drives/spreadsheets" "domains,certification" in "driveService",
    "storedProcedure" "storedProcedures" "domains,certification" in "databaseService",
    "table" "tables" "domains,certification,columns,dataModel" in "databaseService",
    "topic" "topics" "domains,certification,messageSchema" in "messagingService",
    "worksheet" "drives/worksheets" "domains,certification,columns" in "driveService",
    "dataProduct" "dataProducts" "domains,certification,reviewers",
    "domain" "domains" "certification",
    "glossary" "glossaries" "domains,reviewers",
    "glossaryTerm" "glossaryTerms" "domains,reviewers",
    "metric" "metrics" "domains,certification,reviewers",
];

impl AssetType {
    /// By its resource type, in any letter case.
    pub fn named(name: &str) -> Option<&'static Self> {
        ASSET_TYPES.iter().find(|it| it.name.eq_ignore_ascii_case(name))
    }

    /// The type of the asset at an `href` such as `https://host/api/v1/tables/ID`.
    pub fn at(href: &str) -> Option<&'static Self> {
        let (collection, _id) = href.trim_end_matches('/').rsplit_once('/')?;
        let (_, path) = collection.rsplit_once("/v1/")?;
        ASSET_TYPES.iter().find(|it| it.path == path)
    }
}
