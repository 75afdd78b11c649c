//! The bytes of attachments and avatars, in object storage.

use std::{pin::pin, sync::Arc};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream::BoxStream};
use object_store::{
    MultipartUpload, ObjectStore, ObjectStoreExt, local::LocalFileSystem, path::Path,
};
use sha2::{Digest, Sha256};

use crate::{
    data_dir::DataDir,
    domain::{
        files::upload::{Upload, safe_image_type},
        primitives::ids::{AvatarId, UploadId},
    },
    error::{Code, Error, Result},
    store::db::inspection::StoredFile,
};

/// An upload buffers one part in memory at a time. S3 requires parts of at least 5 MiB.
const DISK_PART_BYTES: usize = 256 * 1024;
#[cfg(feature = "s3")]
const S3_PART_BYTES: usize = 5 * 1024 * 1024;

pub struct Blobs {
    store: Arc<dyn ObjectStore>,
    part_bytes: usize,
}

#[derive(PartialEq, Eq, strum::Display)]
pub enum FileProblem {
    #[strum(to_string = "is missing")]
    Missing,
    #[strum(to_string = "does not have its SHA-256")]
    Damaged,
}

impl FileProblem {
    fn of(file: &StoredFile, bytes: Option<&Bytes>) -> Option<Self> {
        match (bytes, file) {
            (None, _) => Some(Self::Missing),
            (Some(bytes), StoredFile::Attachment { sha256, .. }) => {
                (hex::encode(Sha256::digest(bytes)) != *sha256).then_some(Self::Damaged)
            }
            (Some(_), StoredFile::Avatar(_)) => None,
        }
    }
}

fn path_of(file: &StoredFile) -> Path {
    match file {
        StoredFile::Attachment { id, .. } => attachment_path(*id),
        StoredFile::Avatar(id) => avatar_path(*id),
    }
}

fn attachment_path(id: UploadId) -> Path {
    Path::from(format!("attachments/{id}"))
}

fn avatar_path(id: AvatarId) -> Path {
    Path::from(format!("avatars/{id}"))
}

impl From<object_store::Error> for Error {
    fn from(error: object_store::Error) -> Self {
        Self::unavailable(error)
    }
}

impl Blobs {
    /// Opens the storage at `url`, or in the data directory if `url` is `None`.
    pub fn open(url: Option<&str>, data_dir: &DataDir) -> anyhow::Result<Self> {
        match url {
            None => {
                let store =
                    LocalFileSystem::new_with_prefix(data_dir.folder("files")?)?.with_fsync(true);
                Ok(Self { store: Arc::new(store), part_bytes: DISK_PART_BYTES })
            }
            #[cfg(feature = "s3")]
            Some(url) if url.starts_with("s3://") => {
                use object_store::{RetryConfig, aws::AmazonS3Builder, prefix::PrefixStore};
                // The default would keep a request waiting for three minutes.
                let retry = RetryConfig {
                    max_retries: 3,
                    retry_timeout: std::time::Duration::from_secs(10),
                    ..RetryConfig::default()
                };
                let bucket = AmazonS3Builder::from_env().with_url(url).with_retry(retry).build()?;
                Ok(Self {
                    store: Arc::new(PrefixStore::new(
                        bucket,
                        Path::from_url_path(url::Url::parse(url)?.path())?,
                    )),
                    part_bytes: S3_PART_BYTES,
                })
            }
            Some(_) if cfg!(feature = "s3") => {
                anyhow::bail!("a storage URL must read like s3://bucket/prefix")
            }
            Some(_) => anyhow::bail!("this build has no S3 support; build it with `--features s3`"),
        }
    }

    /// Deletes partial uploads left by a crash. Their file names end in `#` and a number.
    pub fn delete_partial_uploads(data_dir: &DataDir) -> std::io::Result<()> {
        for entry in
            std::fs::read_dir(data_dir.folder("files")?.join("attachments")).into_iter().flatten()
        {
            let entry = entry?;
            if entry.file_name().to_string_lossy().contains('#') {
                std::fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    }

    async fn whole(&self, file: &StoredFile) -> object_store::Result<Option<Bytes>> {
        match self.store.get(&path_of(file)).await {
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            found => found?.bytes().await.map(Some),
        }
    }

    /// Copies one file and returns its problem, if any. A damaged file is still copied, since it
    /// may be the only copy.
    pub async fn copy_to(
        &self,
        target: &Self,
        file: &StoredFile,
    ) -> object_store::Result<Option<FileProblem>> {
        let bytes = self.whole(file).await?;
        let problem = FileProblem::of(file, bytes.as_ref());
        if let Some(bytes) = bytes {
            target.store.put(&path_of(file), bytes.into()).await?;
        }
        Ok(problem)
    }

    pub async fn check_file(&self, file: &StoredFile) -> object_store::Result<Option<FileProblem>> {
        Ok(FileProblem::of(file, self.whole(file).await?.as_ref()))
    }

    /// Stores the bytes if they match the size and SHA-256 in `upload`, and otherwise stores
    /// nothing. Returns whether they are a safe image of the declared content type.
    pub async fn receive(
        &self,
        upload: &Upload,
        body: impl Stream<Item = Result<Bytes>>,
    ) -> Result<bool> {
        let mut parts = self.store.put_multipart(&attachment_path(upload.id)).await?;
        let outcome = copy_checked(upload, body, parts.as_mut(), self.part_bytes).await;
        match outcome {
            Ok(_) => drop(parts.complete().await?),
            Err(_) => parts.abort().await?,
        }
        outcome
    }

    pub async fn attachment(
        &self,
        id: UploadId,
    ) -> Result<BoxStream<'static, object_store::Result<Bytes>>> {
        Ok(self.store.get(&attachment_path(id)).await?.into_stream())
    }

    pub async fn put_attachment(&self, id: UploadId, bytes: Bytes) -> Result<()> {
        self.store.put(&attachment_path(id), bytes.into()).await?;
        Ok(())
    }

    pub async fn delete_attachment(&self, id: UploadId) -> Result<()> {
        self.delete(&attachment_path(id)).await
    }

    pub async fn put_avatar(&self, image: Bytes) -> Result<AvatarId> {
        let id = AvatarId::generate();
        self.store.put(&avatar_path(id), image.into()).await?;
        Ok(id)
    }

    pub async fn avatar(&self, id: AvatarId) -> Result<Bytes> {
        match self.store.get(&avatar_path(id)).await {
            Err(object_store::Error::NotFound { .. }) => Err(id.not_found()),
            found => Ok(found?.bytes().await?),
        }
    }

    /// Deletes an avatar that is no longer referenced. Does nothing for an external image URL.
    pub async fn discard_avatar(&self, stored: Option<&str>) {
        if let Some(id) = stored.and_then(|stored| stored.parse().ok())
            && let Err(error) = self.delete(&avatar_path(id)).await
        {
            log::warn!("cannot delete the unused avatar {id}: {error}");
        }
    }

    async fn delete(&self, path: &Path) -> Result<()> {
        match self.store.delete(path).await {
            Err(object_store::Error::NotFound { .. }) => Ok(()),
            outcome => Ok(outcome?),
        }
    }
}

async fn copy_checked(
    upload: &Upload,
    body: impl Stream<Item = Result<Bytes>>,
    parts: &mut dyn MultipartUpload,
    part_bytes: usize,
) -> Result<bool> {
    let mismatch = |problem: String| Err(Code::UploadMismatch.because(problem));
    let (mut body, mut hasher, mut part) = (pin!(body), Sha256::new(), Vec::new());
    let (mut size, announced, mut sniffed) = (0, upload.size.cast_unsigned(), None);
    loop {
        let chunk = body.next().await.transpose()?;
        if let Some(chunk) = &chunk {
            size += chunk.len() as u64;
            hasher.update(chunk);
            part.extend_from_slice(chunk);
        }
        if size > announced {
            return mismatch(format!("the body is longer than its `size` of {announced} bytes"));
        }
        if part.len() >= part_bytes || chunk.is_none() {
            sniffed.get_or_insert_with(|| safe_image_type(&part));
            parts.put_part(std::mem::take(&mut part).into()).await?;
        }
        if chunk.is_none() {
            break;
        }
    }
    if size < announced {
        return mismatch(format!("the body has {size} bytes and its `size` is {announced}"));
    }
    let sha256 = hex::encode(hasher.finalize());
    if sha256 != upload.sha256 {
        return mismatch(format!("the body's SHA-256 is {sha256}, which is not its `sha256`"));
    }
    Ok(sniffed.flatten().is_some_and(|sniffed| upload.content_type.eq_ignore_ascii_case(sniffed)))
}
