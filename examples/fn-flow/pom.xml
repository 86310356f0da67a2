<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>dev.stepwell</groupId>
  <artifactId>fn-flow-example</artifactId>
  <version>0</version>
  <packaging>pom</packaging>
  <dependencies>
    <dependency>
      <groupId>com.fnproject.fn</groupId>
      <artifactId>flow-runtime</artifactId>
      <version>1.0.99</version>
    </dependency>
  </dependencies>
</project>
