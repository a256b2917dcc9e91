declare module "rascal";
declare module "java-deserialization";
